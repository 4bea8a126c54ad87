// Chooses the thread pool at run time, for a bundler that names no platform, as Rollup does by
// default.
import { fs } from '#node';
import * as browser from './threads-browser.js';
import * as node from './threads-node.js';

export const { createThreadPool, defaultThreads }: typeof browser = fs ? node : browser;
