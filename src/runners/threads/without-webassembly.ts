// What stands in for the default runner in a process that cannot have WebAssembly.

import type { Obstacle } from '../../core/webassembly.js';
import { directRunner } from '../direct/runner.js';
import type { Runner } from '../runner.js';

export function withoutWebAssembly({ reason, advice }: Obstacle): Runner {
  return {
    async place(stages, settings) {
      await directRunner.place(stages, settings);
      for (const { placements } of stages)
        for (const id of placements.keys()) placements.set(id, { backend: 'js-main', reason });
    },

    feed(stage, run, record) {
      run.warnings.add(
        'NO_WEBASSEMBLY',
        `This run uses one thread and no WebAssembly, and so is slower: ${reason}. ` +
          `${advice} Pass runner: 'direct' to run this way with no warning.`,
      );
      return directRunner.feed(stage, run, record);
    },
  };
}
