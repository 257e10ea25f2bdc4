// Reads what is typed about an allocation network. What is not understood goes as text, for the server to refuse by name.
const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?`;
const match = (pattern, text) => text?.match(new RegExp(`^${pattern}$`, "i"));

/** "5", or a range: "0 to 32", "0-32", "up to 32". */
export function amount(text) {
  const range = match(String.raw`(${NUMBER}|up)\s*(?:to|-|–|\.\.)\s*(${NUMBER})`, text);
  return range ? [Number(range[1]) || 0, Number(range[2])] : rate(text);
}

/** A number, or else a formula. */
export const rate = (text) => (match(`[-+]?${NUMBER}`, text) ? Number(text) : text);

/** As `rate`, or a percentage. */
export function share(text) {
  const percent = match(String.raw`(${NUMBER})\s*%`, text);
  return percent ? Number((percent[1] / 100).toPrecision(15)) : rate(text);
}
