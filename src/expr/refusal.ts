/** Why a function cannot take a faster backend. It is advice for the user, not a failure. */
export class Refusal extends Error {}

/** Runs `attempt`, and returns a refusal rather than throwing it. */
export function orRefusal<T>(attempt: () => T): T | Refusal {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
