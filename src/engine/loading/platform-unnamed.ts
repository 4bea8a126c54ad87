// Chooses the platform at run time, for a bundler that names none, as Rollup does by default.
import { fs } from '#node';
import * as node from './platform-node.js';
import * as portable from './platform-portable.js';

export const { environment, loadEngine, pause, whyNotNative }: typeof portable = fs
  ? node
  : portable;
