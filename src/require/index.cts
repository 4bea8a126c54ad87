// require() gets the same module as import, so there is one MakwaError and one engine.
import entry = require('../index.js');

export = entry;
