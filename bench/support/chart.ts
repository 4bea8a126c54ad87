import { figure } from './measure.js';

export interface Bar {
  label: string;
  value: number;
  /** What Makwa is compared with. */
  isOther?: boolean;
}

const WIDTH = 760;
const LEFT = 290;
const ROW = 34;
const TOP = 64;
const LONGEST = 380;

/** A horizontal bar chart as SVG. */
export function drawChart(
  title: string,
  subtitle: string,
  bars: readonly Bar[],
  unit: string,
): string {
  const most = Math.max(...bars.map(({ value }) => value));
  const height = TOP + ROW * bars.length + 12;
  const rows = bars.map(({ label, value, isOther }, i) => {
    const y = TOP + ROW * i;
    const length = Math.ceil((LONGEST * value) / most);
    return [
      `<text x="${LEFT - 10}" y="${y + 17}" text-anchor="end">${label}</text>`,
      `<rect x="${LEFT}" y="${y}" width="${length}" height="24" rx="3" fill="${isOther ? '#8c959f' : '#1f6f5c'}"/>`,
      `<text x="${LEFT + length + 8}" y="${y + 17}">${figure(value)}${unit}</text>`,
    ].join('');
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" font-family="sans-serif" font-size="14" fill="#1f2328" role="img">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="16" y="26" font-size="17" font-weight="bold">${title}</text>`,
    `<text x="16" y="46" font-size="12" fill="#59636e">${subtitle}</text>`,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
