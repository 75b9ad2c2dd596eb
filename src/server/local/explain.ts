import { pino } from 'pino';
import { Groups } from '../../authority/local/groups.js';
import { openPolicy } from '../../authority/local/policy.js';
import type { Config } from '../../config/schema.js';
import { Refusal } from '../../http/refusal.js';
import { startControllers } from '../../projects/controllers.js';
import { type Explanation, explain, type Question } from '../../proxy/explain.js';
import { openStore } from '../../store/open.js';
import { OverlayStore } from '../../store/overlay.js';
import { claimsOf } from './claims.js';
import { namespacesInRules } from './namespaces.js';

/** Explains from the manifests and the default policy, in a store of its own. The real one is never opened. */
export async function explainFromConfig(question: Question, config: Config): Promise<Explanation> {
  const store = new OverlayStore(await openStore());
  try {
    await store.declare(config.objects);
    const stop = await startControllers(store, {
      log: pino({ level: 'silent' }),
      namespaces: namespacesInRules(config),
    });
    await stop();

    return await explain(question, {
      config,
      store,
      claims: claimsOf(config),
      policy: await openPolicy(store),
      groups: await Groups.open(store),
    });
  } catch (error) {
    throw error instanceof Refusal ? new Error(error.message) : error;
  } finally {
    await store.close();
  }
}
