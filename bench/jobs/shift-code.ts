/** What no query language has a kernel for: a pattern with groups, and a hash of one's own. */
export function shiftCode(pickup: string, dropoff: string): number {
  const [, day, hour] = /-(\d\d) (\d\d):/.exec(pickup)!;
  const text = `${day}/${hour}/${dropoff}`;
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash & 255;
}
