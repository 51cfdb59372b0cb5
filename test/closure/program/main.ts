import { runCases } from './cases.js';

void runCases().then((outcomes) => console.log(JSON.stringify(outcomes)));
