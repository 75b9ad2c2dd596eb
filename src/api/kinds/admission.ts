import { type Constraint, SecurityContextConstraints } from '../../admission/scc/constraint.js';
import {
  MutatingWebhookConfiguration,
  ValidatingWebhookConfiguration,
  type WebhookConfiguration,
} from '../../admission/webhooks/configuration.js';
import type { Served } from '../rest/served.js';
import { Age, Name } from '../wire/table.js';

export const constraints: Served<Constraint> = {
  kind: SecurityContextConstraints,
  alwaysStrict: true,
  columns: {
    Name,
    Priv: ({ allowPrivilegedContainer }) => allowPrivilegedContainer,
    Caps: ({ allowedCapabilities }) => JSON.stringify(allowedCapabilities),
    SELinux: ({ seLinuxContext }) => seLinuxContext.type,
    RunAsUser: ({ runAsUser }) => runAsUser.type,
    FSGroup: ({ fsGroup }) => fsGroup.type,
    SupGroup: ({ supplementalGroups }) => supplementalGroups.type,
    Priority: ({ priority }) => priority ?? '<none>',
    ReadOnlyRootFS: ({ readOnlyRootFilesystem }) => readOnlyRootFilesystem,
    Volumes: ({ volumes = [] }) => JSON.stringify(volumes),
  },
};

export const webhookConfigurations = [MutatingWebhookConfiguration, ValidatingWebhookConfiguration].map(
  (kind): Served<WebhookConfiguration> => ({
    kind,
    alwaysStrict: true,
    columns: { Name, Webhooks: ({ webhooks }) => webhooks.length, Age },
  }),
);
