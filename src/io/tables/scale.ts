/** Far past any format's decimals. A power of ten with a billion digits would take hours. */
const LARGEST_SCALE = 1000;

export function checkScale(scale: number): void {
  if (!(Math.abs(scale) <= LARGEST_SCALE)) throw new Error(`a decimal has the scale ${scale}`);
}
