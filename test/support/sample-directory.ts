import { execSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findProgram, folderWith, freePort, launch, untilListening } from './programs.js';

/** Loads and serves the LDIF with the commands of the directory's own Dockerfile. Returns both addresses. */
export async function startSampleDirectory(folder) {
  const cwd = folderWith();
  cpSync(folder, cwd, { recursive: true });
  const dockerfile = readFileSync(join(cwd, 'Dockerfile'), 'utf8');
  const env = { PATH: `${dirname(findProgram('slapadd'))}:${process.env.PATH}` };
  execSync(/^RUN (.*slapadd.*) && chown/m.exec(dockerfile)[1], { cwd, env, stdio: 'pipe' });
  const [command, ...args] = JSON.parse(/^CMD (.*)/m.exec(dockerfile)[1]);
  const inside = args.pop().replace('//:', '//ldap:');
  const port = await freePort();
  const here = `ldap://127.0.0.1:${port}`;
  await untilListening(launch(findProgram(command), [...args, here], { cwd }), port);
  return [inside, here];
}
