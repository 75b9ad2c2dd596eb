// Preloaded with --require, this makes calls on files fail as a faulty disk or mount would. Each line of the file that
// FAILING_FILES names is "<call> <code> <end of a path>", where the call is stat, readdir or readFile.
const fs = require('node:fs');
const { syncBuiltinESMExports } = require('node:module');

const { readFileSync } = fs;

function failIfListed(call, path) {
  for (const line of readFileSync(process.env.FAILING_FILES, 'utf8').split('\n')) {
    const [listed, code, ending] = line.split(' ');
    if (listed !== call || !String(path).endsWith(ending)) continue;
    throw Object.assign(new Error(`${code}: ${call} '${path}'`), { code, errno: -1, syscall: call });
  }
}

for (const call of ['stat', 'readdir', 'readFile']) {
  const blocking = fs[`${call}Sync`];
  const promising = fs.promises[call];
  fs[`${call}Sync`] = (path, ...rest) => {
    failIfListed(call, path);
    return blocking(path, ...rest);
  };
  fs.promises[call] = async (path, ...rest) => {
    failIfListed(call, path);
    return promising(path, ...rest);
  };
}
syncBuiltinESMExports();
