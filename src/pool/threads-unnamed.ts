// For a bundler that names no platform, as Rollup does by default: decided when the code runs.
import { fs } from '#node';
import * as node from './threads-node.js';
import * as portable from './threads-portable.js';

export const { createThreadPool, defaultThreads }: typeof portable = fs ? node : portable;
