#!/usr/bin/env node
// The `beamfuse` command. It checks its arguments, and then does the work in a second process.

import { fileURLToPath } from 'node:url';
import { require } from '../core/require.js';
import { parseCommand } from './commands.js';
import { fail } from './failure.js';
import { startProgram } from './run/start.js';
import { supervise, takeOrders } from './supervisor.js';

async function main(args: string[]): Promise<void> {
  const command = parseCommand(args);
  if (command.name === 'help' || command.name === 'version') {
    const { version } = require('beamfuse/package.json') as { version: string };
    console.log(command.name === 'help' ? command.text : version);
  } else if (command.name === 'run') startProgram(command);
  else {
    const orders = takeOrders();
    if (orders) await (await import('./work.js')).work(command, orders);
    else supervise([fileURLToPath(import.meta.url), ...args], command.orders);
  }
}

await main(process.argv.slice(2)).catch(fail);
