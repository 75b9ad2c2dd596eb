import { z } from 'zod';
import { question } from '../../proxy/explain.js';
import { operation } from '../rest/operation.js';

/** An answer shows the config's rules and other people's bindings, so it takes a cluster-wide right to ask. */
export const explanations = operation(
  {
    apiVersion: 'postern.io/v1',
    kind: 'Explanation',
    plural: 'explanations',
    namespaced: false,
    schema: z.object({ spec: question }),
  },
  async ({ explain }, { spec }) => ({ metadata: {}, spec, status: await explain(spec) }),
);
