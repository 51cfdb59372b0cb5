import type { ColumnType } from '../core/columns.js';
import { GCS_RULES, type EngineOptions } from '../core/options.js';
import { DATE_FORMATS } from '../io/csv/dates.js';
import { unusualSyntax } from '../io/csv/layout.js';
import { Reading } from '../io/reading.js';
import { Scope } from '../io/scope.js';
import { toCsvFormat, type CsvOptions } from './csv-options.js';
import { toSources, type FileSource } from './file-steps.js';

export type CsvInspectOptions = CsvOptions &
  Pick<EngineOptions, 'gcsEndpoint' | 'gcsToken' | 'signal'>;

/** How a read would take its first file. What the file leaves open is undefined. */
export interface CsvInspection {
  /** The one that the rest describes, and all that the source names. */
  file: string;
  files: string[];
  compression: 'gzip' | 'zstd' | undefined;
  encoding: string;
  delimiter: string;
  /** `''` if quotes are plain text. This and the next three are present only if they are not as usual. */
  quote?: string;
  escape?: string;
  skipInitialSpace?: true;
  rowNames?: true;
  decimal: '.' | ',' | undefined;
  thousands: string | undefined;
  /** Of the columns that are declared as timestamps. */
  dateFormat: string | undefined;
  /** The lines above the header, and the titles among them. */
  skipLines: number;
  titles: string[];
  /** The file's names, in order. */
  header: string[];
  /** The rows' properties, as the option `columns` would declare them. */
  columns: Record<string, ColumnType>;
}

export async function inspect(
  source: FileSource,
  options: CsvInspectOptions = {},
): Promise<CsvInspection> {
  const signal = ['an AbortSignal', (value: unknown) => value instanceof AbortSignal] as const;
  const given = toCsvFormat('CsvIO.inspect', options, { ...GCS_RULES, signal });
  const scope = new Scope(options);
  try {
    const { first, format, locations } = await Reading.open(
      toSources('CsvIO.inspect', source),
      given,
      scope,
      { firstOnly: true },
    );
    const { location, compression, encoding, failure, layout } = first!;
    if (failure) throw failure.error;
    const { delimiter, decimal, thousands, showsGroups, dateOrder, headerLine, titles, names } =
      layout!;
    const { columns } = format as typeof given;
    return {
      file: location.name,
      files: locations.map(({ name }) => name),
      compression,
      encoding,
      delimiter,
      ...unusualSyntax(layout!),
      decimal,
      thousands: showsGroups ? thousands : undefined,
      dateFormat: dateOrder && DATE_FORMATS[dateOrder],
      skipLines: headerLine === undefined ? (given.skipLines ?? 0) : headerLine - 1,
      titles,
      header: names,
      columns: Object.fromEntries(
        columns.flatMap(({ name, type, nullable, origin }) =>
          origin === 'path' ? [] : [[name, nullable ? (`${type}?` as const) : type]],
        ),
      ),
    };
  } finally {
    scope.end();
  }
}
