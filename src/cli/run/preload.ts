// Runs ahead of a user's program, and of each worker that imports its modules.

import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { takeOrders } from '../supervisor.js';

register('#cli-hooks', import.meta.url);

const orders = isMainThread ? takeOrders() : undefined;
if (orders) (await import('./host.js')).hostProgram(orders);
