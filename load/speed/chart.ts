// Draws the chart of docs/performance.md.
export interface Pair {
  work: string;
  against: string;
  ours: number;
  theirs: number;
}

const WIDTH = 720;
const LABELS = 90;
const MAX_BAR_WIDTH = 560;
const GROUP = 84;

/** A bar chart as SVG, all bars on one scale. It has its own background, to read on a light or a dark page. */
export function chart(pairs: Pair[]): string {
  const scale = MAX_BAR_WIDTH / Math.max(...pairs.flatMap(({ ours, theirs }) => [ours, theirs]));
  const bar = (y: number, name: string, value: number, colour: string): string =>
    `<text x="${LABELS - 8}" y="${y + 14}" text-anchor="end">${name}</text>` +
    `<rect x="${LABELS}" y="${y}" width="${Math.round(value * scale)}" height="19" rx="2" fill="${colour}"/>` +
    `<text x="${LABELS + Math.round(value * scale) + 6}" y="${y + 14}">${Math.round(value).toLocaleString("en")}</text>`;
  const groups = pairs.map(({ work, against, ours, theirs }, index) => {
    const y = 26 + index * GROUP;
    const title = `<text x="${LABELS}" y="${y}" font-weight="600">${work}</text>`;
    return title + bar(y + 9, "Stepwell", ours, "#2563eb") + bar(y + 32, against, theirs, "#a3acb9");
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${pairs.length * GROUP + 12}" font-family="system-ui, sans-serif" font-size="13" fill="#1f2937">`,
    "<title>Jobs finished a second</title>",
    '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
    ...groups,
    "</svg>\n",
  ].join("\n");
}
