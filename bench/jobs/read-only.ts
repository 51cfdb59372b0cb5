// The floor: one thread that reads the file and does nothing with it.

import { openSync, readSync } from 'node:fs';
import { INPUT, report } from './report.js';

const descriptor = openSync(INPUT, 'r');
const buffer = Buffer.alloc(256 * 1024);
while (readSync(descriptor, buffer) > 0);

report([]);
