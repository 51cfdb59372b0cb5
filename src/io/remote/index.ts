// Loaded only by a run that has a remote file.

export { chunksFrom, findRemote, ofRemote } from './locations.js';
export { upload } from './upload.js';
