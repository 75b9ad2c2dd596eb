import { isDeepStrictEqual } from 'node:util';
import { describeError } from '../../faults/fault.js';
import { applyJsonPatch } from '../../resources/json-patch.js';
import type { Kind, Resource } from '../../resources/kind.js';
import type { Reader } from '../../store/store.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { type Answer, callWebhook, parseJson } from './call.js';
import {
  MutatingWebhookConfiguration,
  ValidatingWebhookConfiguration,
  type Webhook,
  type WebhookConfiguration,
} from './configuration.js';
import { wants } from './match.js';
import { AdmissionDenied, type Write } from './write.js';

/** No webhook sees writes to these, so a broken one can always be mended or removed. */
const EXEMPT_KINDS = [MutatingWebhookConfiguration.kind, ValidatingWebhookConfiguration.kind];

/** Both steps throw an `AdmissionDenied`. They wait on other servers, so neither may run inside a transaction. */
export class WebhookChain {
  constructor(
    private readonly store: Reader,
    private readonly telemetry: Telemetry,
  ) {}

  /** The object after each mutating webhook has patched it in turn. It has yet to be checked against its schema. */
  async mutate(write: Write): Promise<unknown> {
    let { object } = write;
    const lastSeen = new Map<Webhook, unknown>();
    const turn = async (webhook: Webhook): Promise<void> => {
      const current = { ...write, object };
      if (!(await wants(webhook, current, this.store))) return;
      object = (await this.consult(webhook, current, (answer) => patched(object, answer))) ?? object;
      lastSeen.set(webhook, object);
    };
    for (const webhook of await this.webhooks(MutatingWebhookConfiguration, write)) await turn(webhook);
    for (const [webhook, seen] of [...lastSeen]) {
      if (webhook.reinvocationPolicy === 'IfNeeded' && !isDeepStrictEqual(seen, object)) await turn(webhook);
    }
    return object;
  }

  /** Asks all validating webhooks at once. The first denial to arrive ends the wait. */
  async validate(write: Write): Promise<void> {
    const ask = async (webhook: Webhook): Promise<void> => {
      if (await wants(webhook, write, this.store)) await this.consult(webhook, write, refusePatch);
    };
    await Promise.all((await this.webhooks(ValidatingWebhookConfiguration, write)).map(ask));
  }

  /** By the name of their configuration, then as listed. */
  private async webhooks(kind: Kind<WebhookConfiguration>, write: Write): Promise<Webhook[]> {
    if (EXEMPT_KINDS.includes(write.kind.kind)) return [];
    return (await this.store.list(kind)).flatMap(({ webhooks }) => webhooks);
  }

  /** What `use` makes of the webhook's consent, or nothing if it failed and its policy is to ignore that. */
  private async consult<T>(webhook: Webhook, write: Write, use: (answer: Answer) => T): Promise<T | undefined> {
    const { name, sideEffects, failurePolicy } = webhook;
    if (write.dryRun && !sideEffects.startsWith('None')) {
      const message = `admission webhook "${name}" does not support dry run; its sideEffects is ${sideEffects}`;
      throw new AdmissionDenied(400, message, 'BadRequest');
    }
    try {
      const answer = await callWebhook(webhook, write);
      for (const warning of answer.warnings) write.warn?.(warning);
      if (!answer.allowed) throw denial(name, answer);
      return use(answer);
    } catch (error) {
      if (error instanceof AdmissionDenied) throw error;
      this.telemetry.log.warn({ webhook: name, failurePolicy, reason: describeError(error) }, 'a webhook failed');
      if (failurePolicy === 'Ignore') return undefined;
      const message = `failed calling webhook "${name}"; try again, or ask an administrator to read Postern's log`;
      throw new AdmissionDenied(503, message, 'ServiceUnavailable');
    }
  }
}

function denial(webhook: string, { status: { code = 0, reason, message } = {} }: Answer): AdmissionDenied {
  const explanation = message || reason ? `: ${message || reason}` : ' without explanation';
  const text = `admission webhook "${webhook}" denied the request${explanation}`;
  return new AdmissionDenied(code >= 400 && code < 600 ? code : 400, text, reason);
}

function patched(object: object | undefined, { patch }: Answer): object | undefined {
  if (!patch || !object) return object;
  const result = applyJsonPatch(object, parseJson(Buffer.from(patch, 'base64').toString(), 'patch')) as object;
  // The write was authorized for this object, and for no other.
  if (!isDeepStrictEqual(identityOf(result), identityOf(object))) {
    throw new Error("its patch changes the object's kind, name or namespace");
  }
  return result;
}

function identityOf(object: Partial<Resource> | null): unknown[] {
  return [object?.apiVersion, object?.kind, object?.metadata?.name, object?.metadata?.namespace];
}

function refusePatch({ patch }: Answer): void {
  if (patch) throw new Error('a validating webhook may not send a patch');
}
