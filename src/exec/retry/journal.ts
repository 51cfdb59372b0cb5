import { Cloner } from './cloner.js';

/** How to take back each change that a bundle may have made to its state. */
export class Journal {
  readonly undo: (() => void)[] = [];
  readonly #cloner = new Cloner();
  #isWhole = true;

  /** Of something that is about to be handed to a user's function. */
  copy<T>(value: T, mostBytes?: number): T {
    const copy = this.#cloner.copy(value, mostBytes);
    this.#isWhole &&= this.#cloner.wasWhole;
    return copy;
  }

  commit(): void {
    this.undo.length = 0;
    this.#isWhole = true;
  }

  /** False if the state cannot be as it was. */
  rollBack(): boolean {
    for (const undo of this.undo.splice(0).reverse()) undo();
    return this.#isWhole;
  }
}
