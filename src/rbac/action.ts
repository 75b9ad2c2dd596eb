/** Something done to a resource. What is absent is empty: no namespace means cluster-wide. */
export interface ResourceAction {
  readonly verb: string;
  readonly resource: string;
  readonly group?: string;
  readonly subresource?: string;
  readonly namespace?: string;
  readonly name?: string;
}

/** A request for a path that is no resource, such as `/version`. */
export interface PathAction {
  readonly verb: string;
  readonly path: string;
}

export type Action = ResourceAction | PathAction;

export interface Decision {
  readonly allowed: boolean;
  readonly reason: string;
}
