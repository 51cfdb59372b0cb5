export const RATES = { day: 2, night: 3 };

export let surcharge = 0;

export function raiseSurcharge(): number {
  return ++surcharge;
}

export function fare(miles: number): number {
  const atLeast = (floor: number): number => Math.max(floor, miles);
  return atLeast(1) * (miles > 30 ? RATES.night : RATES.day);
}

export default function label(amount: number): string {
  return `$${amount.toFixed(2)}`.normalize();
}
