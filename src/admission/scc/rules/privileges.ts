import { annotationPath, containerContext, keysOf, POD_CONTEXT, podContext } from '../pod.js';
import type { Trial } from '../trial.js';

const APPARMOR_ANNOTATION = 'container.apparmor.security.beta.kubernetes.io/';

/** Constraints have no switch for most of these, so they all go with `allowPrivilegedContainer`. */
export function privileged(trial: Trial): void {
  const { allowPrivilegedContainer, userNamespaceLevel } = trial.constraint;
  if (allowPrivilegedContainer) return;
  for (const { container, context } of trial.containers) {
    const { privileged, procMount } = container.securityContext ?? {};
    if (privileged) trial.refuse([...context, 'privileged'], 'privileged containers are not allowed');
    if (procMount === 'Unmasked' && userNamespaceLevel !== 'RequirePodLevel') {
      trial.refuse([...context, 'procMount'], 'an unmasked /proc is not allowed');
    }
  }
  for (const { context, path } of trial.contexts()) {
    if (context?.windowsOptions?.hostProcess) {
      trial.refuse([...path, 'windowsOptions', 'hostProcess'], 'host processes are not allowed');
    }
    if (context?.appArmorProfile?.type === 'Unconfined') {
      trial.refuse([...path, 'appArmorProfile'], 'AppArmor must not be turned off');
    }
    const { shape } = path === POD_CONTEXT ? podContext : containerContext;
    for (const field of keysOf(context).filter((key) => !Object.hasOwn(shape, key))) {
      trial.refuse(
        [...path, field],
        'is unknown to Postern, so it needs a constraint that allows privileged containers',
      );
    }
  }
  for (const [name, value] of Object.entries(trial.pod.metadata?.annotations ?? {})) {
    if (name.startsWith(APPARMOR_ANNOTATION) && value === 'unconfined') {
      trial.refuse(annotationPath(name), 'AppArmor must not be turned off');
    }
  }
}

export function capabilities(trial: Trial): void {
  const { allowedCapabilities, defaultAddCapabilities, requiredDropCapabilities } = trial.constraint;
  const allowed = [...allowedCapabilities, ...defaultAddCapabilities];
  for (const { container, context } of trial.containers) {
    const path = [...context, 'capabilities'];
    const listed = (list: 'add' | 'drop'): string[] => container.securityContext?.capabilities?.[list] ?? [];
    const extend = (list: 'add' | 'drop', names: string[]): void => {
      const missing = names.filter((name) => !listed(list).includes(name));
      if (missing.length > 0) trial.set([...path, list], [...listed(list), ...missing]);
    };
    const notDropped = (name: string): boolean => !listed('drop').includes(name);
    extend('add', defaultAddCapabilities.filter(notDropped));
    extend('drop', requiredDropCapabilities);
    for (const name of listed('add')) {
      if (!allowed.includes('*') && !allowed.includes(name)) trial.refuse([...path, 'add'], `${name} may not be added`);
    }
    const kept = requiredDropCapabilities.filter(notDropped);
    if (kept.length > 0) trial.refuse([...path, 'drop'], `must include ${kept.join(' and ')}`);
  }
}

/** It comes after `capabilities`, whose defaults it reads. */
export function privilegeEscalation(trial: Trial): void {
  const { allowPrivilegeEscalation = true, defaultAllowPrivilegeEscalation } = trial.constraint;
  for (const { container, context } of trial.containers) {
    const path = [...context, 'allowPrivilegeEscalation'];
    const { privileged, capabilities } = container.securityContext ?? {};
    if (!allowPrivilegeEscalation) {
      trial.fill(path, false);
      if (container.securityContext?.allowPrivilegeEscalation !== false) trial.refuse(path, 'must be false');
    } else if (!privileged && !capabilities?.add?.includes('CAP_SYS_ADMIN')) {
      // Kubernetes refuses `false` beside either of those.
      trial.fill(path, defaultAllowPrivilegeEscalation);
    }
  }
}

export function readOnlyRoot(trial: Trial): void {
  if (!trial.constraint.readOnlyRootFilesystem) return;
  for (const { container, context } of trial.containers) {
    const path = [...context, 'readOnlyRootFilesystem'];
    trial.fill(path, true);
    if (!container.securityContext?.readOnlyRootFilesystem) trial.refuse(path, 'must be true');
  }
}
