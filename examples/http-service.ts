// Answers an uploaded CSV file of trips with the takings of each pickup zone, as JSON:
//
//   curl --data-binary @datasets/trips-sample.csv http://127.0.0.1:8080/
//
// The upload is read as it comes, and a client that leaves cancels its run.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Aggregate, CsvIO, Pipeline, PipelineOptions, ReadError, Sort } from 'beamfuse';
import './support.js';

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  port: { type: 'number', description: 'The port on 127.0.0.1; 0 for any', default: 8080 },
});

async function summarise(request: IncomingMessage, response: ServerResponse, signal: AbortSignal) {
  const zones = await Pipeline.create({ ...options, signal })
    .apply(CsvIO.read(request, { columns: { PULocationID: 'integer', total_amount: 'number' } }))
    .apply(
      Aggregate.by((trip) => trip.PULocationID, {
        trips: Aggregate.count(),
        takings: Aggregate.sum((trip) => trip.total_amount),
      }),
    )
    .map(({ key, value }) => ({ zone: key, ...value }))
    .apply(Sort.by(({ zone }) => zone))
    .toArray();
  response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(zones));
}

function refuse(response: ServerResponse, status: number, message: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(`${message}\n`);
}

const server = createServer((request, response) => {
  if (request.method !== 'POST')
    return refuse(response.setHeader('allow', 'POST'), 405, 'POST a CSV file of trips.');
  const client = new AbortController();
  response.on('close', () => client.abort());
  summarise(request, response, client.signal).catch((error: unknown) => {
    if (client.signal.aborted) console.log(`The client left. ${(error as Error).message}`);
    else if (error instanceof ReadError) refuse(response, 400, error.message);
    else {
      console.error(error);
      refuse(response, 500, 'The run failed.');
    }
  });
});

server.listen(options.port, '127.0.0.1', () =>
  console.log(`Listening on http://127.0.0.1:${(server.address() as AddressInfo).port}/`),
);
