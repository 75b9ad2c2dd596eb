import type { SettingPath } from '../../../files/yaml.js';
import { annotationPath, POD_CONTEXT, type Profile } from '../pod.js';
import type { Trial } from '../trial.js';

const POD_ANNOTATION = 'seccomp.security.alpha.kubernetes.io/pod';
const CONTAINER_ANNOTATION = 'container.seccomp.security.alpha.kubernetes.io/';

/** Old nodes read a profile from an annotation and new ones from a field, so both are checked and both are set. */
export function seccomp(trial: Trial): void {
  const listed = trial.constraint.seccompProfiles ?? [];
  const annotation = (name: string): string | undefined => trial.pod.metadata?.annotations?.[name];
  const check = (path: SettingPath, name: string): void => {
    if (listed.includes('*') || listed.some((entry) => canonical(entry) === canonical(name))) return;
    trial.refuse(path, listed.length > 0 ? `must be ${listed.join(' or ')}` : 'a seccomp profile may not be set');
  };

  if (!annotation(POD_ANNOTATION) && !trial.pod.spec.securityContext?.seccompProfile) {
    const preferred = listed.find((name) => name !== '*');
    trial.set(annotationPath(POD_ANNOTATION), preferred);
  }
  trial.fill([...POD_CONTEXT, 'seccompProfile'], fieldFor(annotation(POD_ANNOTATION)));
  for (const placed of trial.containers) {
    const own = annotation(CONTAINER_ANNOTATION + placed.container.name);
    trial.fill([...placed.context, 'seccompProfile'], fieldFor(own));
    const { value, path } = trial.effective(placed, 'seccompProfile');
    if (!value && listed.length > 0) check(path, 'unconfined');
  }

  for (const [name, value] of Object.entries(trial.pod.metadata?.annotations ?? {})) {
    if (name === POD_ANNOTATION || name.startsWith(CONTAINER_ANNOTATION)) check(annotationPath(name), value);
  }
  for (const { context, path } of trial.contexts()) {
    if (context?.seccompProfile) check([...path, 'seccompProfile'], nameOf(context.seccompProfile));
  }
}

function canonical(name: string): string {
  return name === 'docker/default' ? 'runtime/default' : name;
}

function nameOf({ type, localhostProfile }: Profile): string {
  if (type === 'Localhost') return `localhost/${localhostProfile}`;
  return type === 'RuntimeDefault' ? 'runtime/default' : 'unconfined';
}

function fieldFor(name = ''): Profile | undefined {
  if (canonical(name) === 'runtime/default') return { type: 'RuntimeDefault' };
  if (name === 'unconfined') return { type: 'Unconfined' };
  const [, localhostProfile] = /^localhost\/(.+)/.exec(name) ?? [];
  return localhostProfile ? { type: 'Localhost', localhostProfile } : undefined;
}
