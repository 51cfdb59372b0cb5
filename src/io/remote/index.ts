// Loaded only by a run that has a remote file.

export { findRemote } from './locations.js';
export { upload } from './upload.js';
