import { expectSync } from "flexible-core/source";
import type { HostCall } from "../hosted/host-call";
import { joinHeaders } from "../request/headers";
import type { HttpHeaders, HttpRequest } from "../request/request";
import type { FetchCall } from "./fetch-call";

export type AddressReader = (call: FetchCall) => string | null | undefined;

const URL_PARTS = /^[^/]*\/\/([^/?#]*)([^#]*)/;

/** A web `Request`, as the Node.js source would have seen it. */
export class WebRequest implements HttpRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: HttpHeaders;

  constructor(
    readonly platform: FetchCall,
    private readonly call: HostCall,
    private readonly readAddress: AddressReader | undefined,
  ) {
    const { method, url, headers } = platform.request;
    const [, host = "", target = url] = URL_PARTS.exec(url) ?? [];
    // `Request` puts only some methods in upper case.
    this.method = method.toUpperCase();
    this.url = target;
    this.headers = joinHeaders([...headers, ["host", host]]);
  }

  get remoteAddress(): string | undefined {
    return (
      expectSync("The function of withClientAddress", this.readAddress?.(this.platform)) ??
      undefined
    );
  }

  get signal(): AbortSignal {
    return this.call.signal;
  }

  get finished(): Promise<void> {
    return this.call.finished;
  }

  get waitUntil(): HostCall["waitUntil"] {
    return this.call.waitUntil;
  }
}
