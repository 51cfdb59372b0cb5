// Loads the library's files with the bytecode that the build saved, since compiling is much of a
// small job's time. With bytecode from another V8, or none, it is plain `require`.

'use strict';

const { isAscii } = require('node:buffer');
const { existsSync, readFileSync } = require('node:fs');
const path = require('node:path');
const { Script, runInThisContext } = require('node:vm');

const FOLDER = path.join(__dirname, `bytecode-${process.versions.v8}-${process.arch}`);

/** @type {Map<string, { exports: unknown, script: Script }>} */
const loaded = new Map();

/**
 * Saved bytecode cannot import by itself.
 * @param {string} name
 * @param {Buffer} source
 * @param {Buffer} [cachedData]
 * @returns {Script}
 */
function compile(name, source, cachedData) {
  const body = source
    .toString(isAscii(source) ? 'latin1' : 'utf8')
    .replaceAll('await import(', 'await __import(');
  const text = `(function (module, exports, require, __filename, __import) {${body}\n})`;
  // Saved bytecode keeps this name, so it cannot be the place of the build.
  return new Script(text, {
    filename: path.posix.join('node_modules/beamfuse/dist', name),
    cachedData,
  });
}

/**
 * @param {string} name
 * @param {Buffer} source
 * @returns {Buffer | undefined}
 */
function savedFor(name, source) {
  try {
    const saved = readFileSync(path.join(FOLDER, `${name}.bin`));
    // It starts with its source, since V8 would notice a patch only by its length.
    if (source.equals(saved.subarray(0, source.length))) return saved.subarray(source.length);
  } catch {
    // The source will do.
  }
  return undefined;
}

/**
 * @param {string} name
 * @returns {unknown}
 */
function load(name) {
  if (!name.startsWith('./')) return require(name);
  let module = loaded.get(name);
  if (module) return module.exports;
  const file = path.join(__dirname, name);
  const source = readFileSync(file);
  const script = compile(name, source, savedFor(name, source));
  loaded.set(name, (module = { exports: {}, script }));
  script.runInThisContext()(module, module.exports, load, file, (url) => import(url));
  return module.exports;
}

// A test runner may have put this file in a realm of its own, where the library belongs too.
const isUsable = existsSync(FOLDER) && runInThisContext('Object') === Object;

module.exports = { FOLDER, compile, loaded, load: isUsable ? load : require };
