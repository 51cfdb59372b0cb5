// Typed options from a command line.

import { channel } from 'node:diagnostics_channel';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { TEXT, check, checkOptions, oneOf, FLAG } from '../core/check.js';
import { invalidArgument } from '../core/errors.js';
import { suggest } from '../core/near-matches.js';
import { COMPILE_MODES, RUNNER_NAMES, toSettings, type EngineOptions } from '../core/options.js';
import { describe, printable, quote } from '../core/text.js';

interface OptionValues {
  string: string;
  number: number;
  boolean: boolean;
  'string[]': readonly string[];
}

export type OptionSpec = {
  [Type in keyof OptionValues]: {
    type: Type;
    description?: string;
    default?: OptionValues[Type];
    required?: boolean;
    choices?: Type extends 'string' ? readonly string[] : never;
  };
}[keyof OptionValues];

export type OptionSpecs = Readonly<Record<string, OptionSpec>>;

type ValueOf<Spec extends OptionSpec> = Spec extends { choices: readonly (infer Choice)[] }
  ? Choice
  : Spec['type'] extends 'string[]'
    ? string[]
    : OptionValues[Spec['type']];

type Parsed<Specs extends OptionSpecs> = {
  -readonly [Name in keyof Specs]: Specs[Name] extends { required: true } | { default: unknown }
    ? ValueOf<Specs[Name]>
    : ValueOf<Specs[Name]> | undefined;
};

/** @internal Tells the command which errors are the fault of a command line, and not of the program. */
export const USAGE_CHANNEL = 'beamfuse:usage';

/** @internal */
export const ENGINE: OptionSpecs = {
  runner: { type: 'string', choices: RUNNER_NAMES, description: 'Where the pipeline runs' },
  workers: { type: 'number', description: 'Threads that work at once' },
  partitionBytes: { type: 'number', description: 'Size of an input partition' },
  memoryLimit: {
    type: 'string',
    description: 'Bytes, or a size such as 256MB, past which data spills',
  },
  tempDir: { type: 'string', description: 'Where spill files go' },
  retries: { type: 'number', description: 'Further tries of a bundle whose user code threw' },
  compile: { type: 'string', choices: COMPILE_MODES, description: 'When a stage is compiled' },
  cacheDir: { type: 'string', description: 'Where compiled stages are kept' },
  gcsEndpoint: { type: 'string', description: 'Where gs:// requests go' },
  sparkMaster: { type: 'string', description: "For the Spark runner, the master's URL" },
  sparkConf: { type: 'string[]', description: 'Settings for Spark, each as name=value' },
  checkMutations: {
    type: 'boolean',
    description: 'On the direct runner, fail if a step changes an element',
  },
  help: { type: 'boolean', description: 'Print this and exit' },
};

/** Programs may have options of their own with these names, which then take their place. */
const YIELDING = [
  'compile',
  'cacheDir',
  'gcsEndpoint',
  'memoryLimit',
  'tempDir',
  'retries',
  'sparkMaster',
  'sparkConf',
];

const groups = new Map<string, OptionSpecs>([['Engine', ENGINE]]);

function checkSpecs(group: string, specs: OptionSpecs): void {
  for (const [name, spec] of Object.entries(specs)) {
    if (!/^[a-z][\w-]*$/i.test(name))
      throw invalidArgument(
        `An option cannot be named ${quote(name)}. Use letters, digits, - and _.`,
      );
    check(`The type of --${name}`, spec?.type, oneOf('string', 'number', 'boolean', 'string[]'));
    const fits = (value: unknown): boolean =>
      spec.type === 'string[]'
        ? Array.isArray(value)
        : typeof value === spec.type && (spec.choices?.includes(value as string) ?? true);
    checkOptions(`--${name}`, spec, {
      type: TEXT,
      description: TEXT,
      default: [`a value that --${name} can have`, fits],
      required: FLAG,
      choices: [
        'an array of strings, on a string option',
        (value) => spec.type === 'string' && Array.isArray(value),
      ],
    });
    for (const [other, known] of groups) {
      if (known === ENGINE && YIELDING.includes(name)) continue;
      if (!Object.hasOwn(known, name) || isDeepStrictEqual(known[name], spec)) continue;
      throw invalidArgument(
        `--${name} of ${group} conflicts with --${name} of the group ${other}. Rename one.`,
      );
    }
  }
}

function helpText(own: OptionSpecs): string {
  const sections = [['Options', own] as const, ...[...groups].reverse()].filter(
    ([, specs]) => Object.keys(specs).length > 0,
  );
  const lines = sections.flatMap(([group, specs]) => [
    `${group}:`,
    ...Object.entries(specs).flatMap(([name, spec]) => {
      const value = spec.type === 'boolean' ? '' : `=<${spec.choices?.join('|') ?? spec.type}>`;
      const note =
        spec.default === undefined
          ? spec.required
            ? '(required)'
            : ''
          : `(default: ${JSON.stringify(spec.default)})`;
      const about = `${spec.description ?? ''} ${note}`.trim();
      return [`  --${name}${value}`, ...(about ? [`      ${about}`] : [])];
    }),
    '',
  ]);
  return lines.map(printable).join('\n');
}

/** @internal */
export function convert(
  name: string,
  spec: OptionSpec,
  text: string | undefined,
  earlier: unknown,
): unknown {
  const refuse = (expected: string): never => {
    throw invalidArgument(
      `--${name} takes ${expected}, but got ${text === undefined ? 'no value' : describe(text)}.`,
    );
  };
  if (spec.type === 'boolean')
    return /^(?:true|false)$/.test(text ?? 'true') ? text !== 'false' : refuse('true or false');
  if (text === undefined) return refuse(`a value, as in --${name}=…`);
  if (spec.type === 'string[]')
    return [...((earlier as string[] | undefined) ?? []), ...(text === '' ? [] : text.split(','))];
  if (spec.type === 'number')
    return text.trim() === '' || Number.isNaN(Number(text)) ? refuse('a number') : Number(text);
  return !spec.choices || spec.choices.includes(text) ? text : refuse(oneOf(...spec.choices)[0]);
}

function parse(args: readonly string[], specs: Map<string, OptionSpec>): Map<string, unknown> {
  const options = Object.fromEntries(
    [...specs].map(([name, { type }]) => [
      name,
      { type: type === 'boolean' ? type : 'string' } as const,
    ]),
  );
  const values = new Map<string, unknown>();
  for (const token of parseArgs({ args: [...args], options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option-terminator') continue;
    if (token.kind === 'positional')
      throw invalidArgument(
        `${quote(token.value)} is no option. Options look like --name=value; see --help.`,
      );
    const { name, value, inlineValue } = token;
    const spec = specs.get(name);
    if (spec) {
      // In `--output --help`, the value has been forgotten.
      const text = !inlineValue && value?.startsWith('--') ? undefined : value;
      values.set(name, convert(name, spec, text, values.get(name)));
    } else if (
      value === undefined &&
      name.startsWith('no-') &&
      specs.get(name.slice(3))?.type === 'boolean'
    ) {
      values.set(name.slice(3), false);
    } else {
      throw invalidArgument(
        `There is no option ${printable(token.rawName)}. ${suggest(name, [...specs.keys()])}See --help.`,
      );
    }
  }
  return values;
}

function optionsFrom(args: readonly string[], own: OptionSpecs): object {
  const specs = new Map([...groups.values(), own].flatMap((group) => Object.entries(group)));
  const values = parse(args, specs);
  for (const [name, spec] of specs) {
    if (values.has(name)) continue;
    if (spec.default !== undefined) values.set(name, structuredClone(spec.default));
    else if (spec.required) {
      throw invalidArgument(
        `--${name} is required${spec.description ? `: ${spec.description}` : ''}. See --help.`,
      );
    }
  }
  const options = Object.fromEntries(values);
  toSettings(
    Object.fromEntries(
      [...values].filter(([name]) => specs.get(name) === ENGINE[name] || !YIELDING.includes(name)),
    ),
  );
  return options;
}

export type PipelineOptions = EngineOptions;

export const PipelineOptions = {
  /** Also takes the engine's options and the registered ones. `--help` prints them all and exits. */
  fromArgs<const Specs extends OptionSpecs = Record<never, never>>(
    args: readonly string[],
    own?: Specs,
  ): PipelineOptions & Parsed<Specs> {
    checkSpecs('the program', own ?? {});
    if (args.includes('--help') || args.includes('-h')) {
      console.log(helpText(own ?? {}));
      process.exit(0);
    }
    try {
      return optionsFrom(args, own ?? {}) as PipelineOptions & Parsed<Specs>;
    } catch (error) {
      channel(USAGE_CHANNEL).publish(error);
      throw error;
    }
  },

  /** Adds options to every later `fromArgs`, under a heading of their own in `--help`. */
  register(group: string, specs: OptionSpecs): void {
    check("A group's name", group, TEXT);
    checkSpecs(`the group ${group}`, specs);
    if (groups.has(group) && !isDeepStrictEqual(groups.get(group), specs)) {
      throw invalidArgument(
        `The group ${group} is already registered, with other options. Choose another name.`,
      );
    }
    groups.set(group, specs);
  },
};
