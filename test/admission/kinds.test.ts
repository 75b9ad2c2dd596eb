import { describe, expect, it } from 'vitest';
import { SecurityContextConstraints } from '../../src/admission/scc/constraint.js';
import { urlOf } from '../../src/admission/webhooks/call.js';
import { ValidatingWebhookConfiguration } from '../../src/admission/webhooks/configuration.js';
import { parseSetting } from '../support/settings.js';
import { constraintWith, custom } from './scc/pods.js';

describe('a constraint', () => {
  it('loads as a cluster exports it, with nulls and server fields', () => {
    const exported = {
      metadata: {
        name: 'userns',
        generation: 1,
        creationTimestamp: null,
        ownerReferences: [{ kind: 'ClusterVersion' }],
      },
      priority: null,
      allowedCapabilities: null,
      defaultAddCapabilities: null,
      supplementalGroups: { type: 'MustRunAs', ranges: [{ max: 65_534 }] },
      userNamespaceLevel: 'RequirePodLevel',
      volumes: ['csi', 'ephemeral', 'image'],
    };
    expect(custom(exported)).toMatchObject({
      allowPrivilegedContainer: false,
      allowedCapabilities: [],
      supplementalGroups: { ranges: [{ min: 0, max: 65_534 }] },
    });
  });

  it('may have any name that a role can list', () => {
    expect(custom({}, 'myPermittingSCC').metadata.name).toBe('myPermittingSCC');
  });

  it.each([
    [{ allowHostPid: true }, 'allowHostPid: unknown key; did you mean "allowHostPID"?'],
    [{ allowHostPID: 'no' }, 'allowHostPID: expected true or false'],
    [{ priority: -1 }, 'priority: must not be negative'],
    [{ runAsUser: undefined }, 'runAsUser: is required'],
    [{ runAsUser: { type: 'MustRun' } }, 'runAsUser.type: expected one of'],
    [{ runAsUser: { type: 'MustRunAs' } }, 'runAsUser.uid: is required'],
    [{ runAsUser: { type: 'MustRunAsRange', uidRangeMin: 1 } }, 'runAsUser.uidRangeMax: is required'],
    [{ runAsUser: { type: 'MustRunAsRange', uidRangeMin: 2, uidRangeMax: 1 } }, 'runAsUser.uidRangeMin: must not'],
    [{ fsGroup: { type: 'MustRunAs', ranges: [{ min: 2, max: 1 }] } }, 'fsGroup.ranges[0].min: must not'],
    [{ allowedCapabilities: ['KILL'], requiredDropCapabilities: ['KILL'] }, 'allowedCapabilities[0]: contradicts'],
    [{ allowedCapabilities: ['*'], requiredDropCapabilities: ['KILL'] }, 'allowedCapabilities[0]: contradicts'],
    [{ allowPrivilegeEscalation: false, defaultAllowPrivilegeEscalation: true }, 'Escalation: contradicts'],
    [{ volumes: ['none', 'secret'] }, 'volumes: "none" must be the only entry'],
    [{ seccompProfiles: ['default'] }, 'seccompProfiles[0]: expected runtime/default'],
    [{ forbiddenSysctls: ['*.sem'] }, 'forbiddenSysctls[0]: expected the name of a sysctl'],
  ])('with %j is refused by field', (fields, message) => {
    expect(() => parseSetting(SecurityContextConstraints.schema, constraintWith(fields))).toThrow(message);
  });
});

describe('a webhook', () => {
  const { apiVersion, kind, schema } = ValidatingWebhookConfiguration;
  const parse = (fields) => {
    const webhooks = [{ name: 'check.example.com', clientConfig: { url: 'https://localhost/' }, ...fields }];
    return parseSetting(schema, { apiVersion, kind, metadata: { name: 'check' }, webhooks }).webhooks[0];
  };

  it('fails closed after ten seconds unless it says otherwise', () => {
    expect(parse({})).toMatchObject({ failurePolicy: 'Fail', timeoutSeconds: 10 });
  });

  it("is reached at its service's name in the cluster", () => {
    const urlFor = (service) => urlOf(parse({ clientConfig: { service } }).clientConfig);
    expect(urlFor({ namespace: 'ops', name: 'hook' })).toBe('https://hook.ops.svc:443');
    expect(urlFor({ namespace: 'ops', name: 'hook', port: 8443, path: '/v1' })).toBe('https://hook.ops.svc:8443/v1');
  });

  it.each([
    [{ clientConfig: {} }, 'clientConfig: give exactly one of url and service'],
    [{ clientConfig: { url: 'http://localhost/' } }, 'clientConfig.url: must start with https://'],
    [{ clientConfig: { url: 'https://localhost/?a' } }, 'clientConfig.url: must have no query'],
    [
      { clientConfig: { url: 'https://localhost/', caBundle: 'CA_HERE' } },
      'clientConfig.caBundle: the base64 text holds no',
    ],
    [{ clientConfig: { service: { namespace: 'a', name: 'b', path: '@c' } } }, 'clientConfig.service.path: must start'],
    [{ timeoutSeconds: 31 }, 'timeoutSeconds: must be from 1 to 30'],
    [{ rules: [{ operations: ['PATCH'] }] }, 'rules[0].operations[0]: expected one of CREATE'],
    [{ matchConditions: [{ name: 'a', expression: 'true' }] }, 'matchConditions: is not supported'],
    [{ admissionReviewVersions: ['v2'] }, 'admissionReviewVersions: must include v1'],
  ])('with %j is refused by field', (fields, message) => {
    expect(() => parse(fields)).toThrow(`webhooks[0].${message}`);
  });
});
