/** Each platform's addon, in Brotli and Base64. src/engine/building/embed.ts writes this module. */
export const PACKED_ADDONS: Readonly<Record<string, string>>;
