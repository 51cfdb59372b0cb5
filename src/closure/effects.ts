// What a step on the main thread may change. Code that cannot be followed may change anything, so
// only what is known to be harmless ends a trail without making the result partial.

import { inspect, types } from 'node:util';
import type * as ES from 'estree';
import { orRefusal } from '../expr/refusal.js';
import { changesArguments } from './argument-writes.js';
import { isNative } from './inspect.js';
import { bufferOf, prototypesOf } from './objects.js';
import { checkPatchUse, isInnerThis } from './portable.js';
import { Runtime, isNodeGlobal, isQuietProcessMember } from './runtime.js';
import { Tracer, type Call } from './tracer.js';
import type { Sink, Uses } from './uses.js';

/** Formatting a value calls these. */
const FORMATTERS = ['toString', 'valueOf', 'toJSON', Symbol.toPrimitive, inspect.custom];

const LITERAL_PART = /^(?:ObjectExpression|Property|ArrayExpression|SpreadElement)$/;

export class EffectsTracer extends Tracer {
  readonly #runtime = new Runtime(this.inspector);
  readonly #printed = new Set<object>();

  protected override get isSettled(): boolean {
    return this.reach.isPartial;
  }

  override enter(uses: Uses): void {
    const { parsed } = uses;
    const hidesTarget = (node: ES.Node): boolean => {
      if (node.type !== 'ThisExpression') return node.type === 'ImportExpression';
      // A sloppy function's may be the global object.
      return isInnerThis(parsed, node) && !uses.isStrict;
    };
    const mayUsePatch = orRefusal(() => checkPatchUse(parsed, this.inspector.patches));
    if (mayUsePatch || [...parsed.parents.keys()].some(hidesTarget)) this.#giveUp();
    this.reach.changesArguments ||= changesArguments(uses, (fn) => this.#runtime.isPrinter(fn));
  }

  override readGlobal(name: string, sink: Sink): void {
    const descriptor = Object.getOwnPropertyDescriptor(globalThis, name);
    const getter: unknown = Reflect.get(descriptor ?? {}, 'get');
    if (isNodeGlobal(name)) this.send(this.#runtime.nodeGlobal(name), sink, name);
    else if (getter) this.send(getter, (get) => this.call(get, { result: sink }), name);
    else this.send(descriptor?.value, sink, name);
  }

  override intercept(uses: Uses, node: ES.Node, value: object): boolean {
    const { parents } = uses.parsed;
    let [part, use] = [node, parents.get(node)!];
    while (LITERAL_PART.test(use.type)) [part, use] = [use, parents.get(use)!];
    const isPrinted =
      use.type === 'TemplateLiteral'
        ? parents.get(use)!.type !== 'TaggedTemplateExpression'
        : use.type === 'CallExpression' && use.callee !== part && this.#prints(uses, use);
    // A function may be a replacer, or a literal's toJSON.
    if (!isPrinted || typeof value === 'function') return false;
    this.#print(value);
    return true;
  }

  override open(object: object): boolean {
    if (this.reach.read.has(object)) return true;
    if (this.#runtime.isInert(object) || bufferOf(object)) return false;
    // Such an object keeps callbacks or other objects where they cannot be seen.
    const isOpaque =
      !types.isProxy(object) &&
      (this.#runtime.runsAnyCode(object) ||
        (typeof object !== 'function' &&
          prototypesOf(object).some((link) => this.#runtime.hidesContents(link))));
    if (isOpaque) this.#giveUp();
    return !isOpaque && super.open(object);
  }

  override readMember(
    object: object,
    key: PropertyKey,
    sink: (value: object, holder: object) => void,
    self = object,
  ): 'built-in' | 'own' | undefined {
    const result: Sink = (value) => sink(value, object);
    if (object === globalThis) {
      this.readGlobal(String(key), result);
      return undefined;
    }
    if (object === process && isQuietProcessMember(key)) return undefined;
    if (bufferOf(object)) return 'built-in';
    if (!this.#runtime.isInert(object)) return super.readMember(object, key, sink, self);
    // A program may have added a member of its own to a built-in.
    const member = this.inspector.member(object, key);
    if (member?.holder !== object) return undefined;
    const value: unknown = member.descriptor.value;
    if (object === console) this.#followLogger(value);
    else this.send(value, result);
    return undefined;
  }

  override readAll(object: object, sink: Sink): void {
    if (!this.#runtime.isInert(object)) return super.readAll(object, sink);
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(object))) {
      if (object === console) this.#followLogger(value);
      else if (this.#runtime.isAddition(object, value)) this.send(value, sink);
    }
  }

  override write(object: object, key?: PropertyKey): void {
    this.reach.written.add(object);
    // Setting a global changes nothing that a copy can name, unless it has a setter.
    const isPlainGlobal =
      object === globalThis &&
      key !== undefined &&
      !('set' in (Object.getOwnPropertyDescriptor(object, key) ?? {}));
    if (!isPlainGlobal) super.write(object, key);
  }

  override call(fn: object, call: Call): ReturnType<Tracer['call']> {
    if (typeof fn !== 'function' || types.isProxy(fn)) return super.call(fn, call);
    if (this.#runtime.runsAnyCode(fn)) return this.#giveUp();
    if (!this.#runtime.isInert(fn)) {
      const isUnreadable = isNative(fn) && !('kind' in orRefusal(() => this.inspector.callee(fn)));
      return isUnreadable ? this.#giveUp() : super.call(fn, call);
    }
    // Its arguments get away, as those of any callee that is not followed.
    if (call.self !== globalThis) this.send(call.self, this.escape);
    return undefined;
  }

  protected override expose(object: object): void {
    const buffer = bufferOf(object);
    if (buffer) this.reach.buffers.add(buffer);
    else if (this.#runtime.isInert(object)) this.readAll(object, this.escape);
    else super.expose(object);
  }

  protected override isHost(): boolean {
    return false;
  }

  #giveUp(): undefined {
    this.reach.isPartial = true;
  }

  #prints(uses: Uses, { callee, arguments: args }: ES.SimpleCallExpression): boolean {
    const fn = uses.resolve(callee);
    // A replacer is handed the objects themselves.
    const hasReplacer = fn === JSON.stringify && (args[1]?.type ?? 'Literal') !== 'Literal';
    return this.#runtime.isPrinter(fn) && !hasReplacer;
  }

  readonly #print: Sink = (object) => {
    if (typeof object === 'function' || this.#printed.has(object)) return;
    this.#printed.add(object);
    for (const key of FORMATTERS) {
      this.readMember(object, key, (method, holder) =>
        this.call(method, { self: object, holder, result: this.#print }),
      );
    }
    this.readAll(object, this.#print);
  };

  /** Test runners and log shippers replace the console's methods with code too large to follow. */
  #followLogger(fn: unknown): void {
    if (typeof fn !== 'function' || isNative(fn) || this.#printed.has(fn)) return;
    this.#printed.add(fn);
    const logger = new EffectsTracer(this.inspector);
    for (const seen of this.#printed) logger.#printed.add(seen);
    this.reach.addWrites(logger.traceWhole([fn], 'console'));
  }
}
