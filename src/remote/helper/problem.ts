// Errors as RFC 9457 problem documents.
import { MakwaError, type MakwaErrorCode } from '../../support/errors.js';
import type { Reply } from './call.js';

const TITLES = {
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  408: 'Request Timeout',
  413: 'Content Too Large',
  422: 'Unprocessable Content',
  499: 'Client Closed Request',
  500: 'Internal Server Error',
  503: 'Service Unavailable',
} as const;

type Status = keyof typeof TITLES;

const STATUS_OF_CODE: Partial<Record<MakwaErrorCode, Status>> = {
  MALFORMED_DATA: 400,
  OUT_OF_RANGE: 400,
  INVALID_KEY: 400,
  WRONG_KEY: 422,
  WORK_FACTOR_TOO_HIGH: 422,
  ABORTED: 499,
  QUEUE_FULL: 503,
  CLOSED: 503,
  WORKER_FAILED: 503,
};

export function problem(
  status: Status,
  detail: string,
  headers: Record<string, string> = {},
  code?: MakwaErrorCode,
): Reply {
  const document = { type: 'about:blank', title: TITLES[status], status, detail, code };
  const body = JSON.stringify(document);
  return { status, headers: { ...headers, 'content-type': 'application/problem+json' }, body };
}

export function problemOf(error: unknown): Reply {
  if (!(error instanceof MakwaError)) return problem(500, 'the helper failed');
  const status = STATUS_OF_CODE[error.code] ?? 500;
  return problem(status, error.message, status === 503 ? { 'retry-after': '1' } : {}, error.code);
}
