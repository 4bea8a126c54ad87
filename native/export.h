/* Gives a function its name in the WebAssembly module. The addon exports through binding.c. */
#ifndef MAKWA_EXPORT_H
#define MAKWA_EXPORT_H

#ifdef __wasm__
#define EXPORT(name) __attribute__((export_name(#name)))
#else
#define EXPORT(name)
#endif

#endif
