// Renders the pages that page-renderers.ts sends, and answers whether each was written.
import { parentPort } from 'node:worker_threads';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import type { PageJob } from './page-renderers.ts';
import { renderPage } from './render.ts';

const fs = new NodeFileSystem();

parentPort?.on('message', ({ folder, sourceDate, action }: PageJob) => {
  try {
    renderPage({ fs, folder, env: { SOURCE_DATE_EPOCH: sourceDate } }, action);
    parentPort?.postMessage(true);
  } catch {
    parentPort?.postMessage(false);
  }
});
