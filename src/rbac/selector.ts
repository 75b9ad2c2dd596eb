import type { LabelSelector } from '../resources/kinds/rbac.js';

/** Every term must hold, so a selector with none matches everything. */
export function matchesSelector(selector: LabelSelector, labels: Readonly<Record<string, string>> = {}): boolean {
  const labelOf = (key: string): string | undefined => (Object.hasOwn(labels, key) ? labels[key] : undefined);
  return (
    Object.entries(selector.matchLabels ?? {}).every(([key, value]) => labelOf(key) === value) &&
    (selector.matchExpressions ?? []).every(({ key, operator, values }) => {
      const label = labelOf(key);
      if (operator === 'Exists' || operator === 'DoesNotExist')
        return (label !== undefined) === (operator === 'Exists');
      return (label !== undefined && values.includes(label)) === (operator === 'In');
    })
  );
}
