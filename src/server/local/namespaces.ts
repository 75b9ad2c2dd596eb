import type { Config } from '../../config/schema.js';
import { accountProjectOf } from '../../resources/service-accounts.js';

/** The projects that a rule reviews in, or whose accounts it admits. Whoever could request one would pass the rule. */
export function namespacesInRules({ upstreams }: Pick<Config, 'upstreams'>): string[] {
  const allows = upstreams.flatMap(({ rules }) =>
    rules.flatMap(({ allow }) => (typeof allow === 'string' ? [] : allow)),
  );
  const named = allows.flatMap(({ review, users = [], groups = [] }) => [
    review?.namespace,
    ...[...users, ...groups].map(accountProjectOf),
  ]);
  return [...new Set(named.filter((name) => name !== undefined))];
}
