import { ParDo, type PCollection, type ProcessContext } from '../../src/index.js';

/** Each element with its window, as text such as `[0,10) a`. */
export function inWindows(collection: PCollection<any>): Promise<string[]> {
  const show = (element, c: ProcessContext<string>) => {
    const text =
      element?.key === undefined ? String(element) : `${element.key}=${String(element.value)}`;
    c.output(`[${c.window.start},${c.window.end}) ${text}`);
  };
  return collection.apply(ParDo.of(show)).toArray();
}

/** Each pane of a grouping, as text such as `EARLY 0 a,b`, with `last` after the last. */
export function panes(collection: PCollection<any>): PCollection<string> {
  return collection.apply(
    ParDo.of((element, c: ProcessContext<string>) => {
      const { timing, index, isFirst, isLast } = c.pane;
      if (isFirst !== (index === 0)) throw new Error('isFirst disagrees with index');
      c.output(`${timing} ${index} ${String(element.value ?? element)}${isLast ? ' last' : ''}`);
    }),
  );
}
