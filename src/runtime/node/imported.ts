// Node's modules. package.json's "#node" picks this, or looked-up.ts for a bundler that names no
// platform and so might refuse these imports.
import * as crypto from 'node:crypto';
import * as fs from 'node:fs';
import * as os from 'node:os';
import * as path from 'node:path';
import * as timers from 'node:timers';
import * as url from 'node:url';
import * as workerThreads from 'node:worker_threads';
import * as zlib from 'node:zlib';

export { crypto, fs, os, path, timers, url, workerThreads, zlib };
