// For a bundler that names no platform, as Rollup does by default: decided when the code runs.
import { fs } from '#node';
import * as node from './platform-node.js';
import * as portable from './platform-portable.js';

export const { environment, loadEngine, pause, whyNotNative }: typeof portable = fs
  ? node
  : portable;
