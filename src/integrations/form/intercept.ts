// Holds back a form's submission until it has an answer, and then submits the form again.
import { solve } from '../../remote/solver/index.js';
import { submitWithAnswer, withdrawAnswer } from './answer-field.js';
import { fetchChallenge, type Submission, typedValues, wantsRelief } from './challenge.js';
import { refuseEdits } from './edits.js';
import { submitBeforeLink } from './links.js';
import { snapshotOf } from './snapshot.js';
import { reportFallback, showBusy } from './status.js';

const DOUBLE_CLICK_MS = 500;
/** The first comes as soon as a link is clicked, but Safari on iOS fires only the second. */
const LEAVING_EVENTS = ['beforeunload', 'pagehide'];

/** The forms that are waiting for an answer, each with the way to cancel that. */
const busyForms = new WeakMap<HTMLFormElement, AbortController>();
const latestSubmissions = new WeakMap<HTMLFormElement, Submission & { at: number }>();
let isResubmitting = false;
let isUserClicking = false;

async function relieve(submission: Submission): Promise<void> {
  const { form } = submission;
  const waiting = new AbortController();
  const { signal } = waiting;
  for (const type of LEAVING_EVENTS) addEventListener(type, () => waiting.abort(), { signal });
  refuseEdits(form, signal);
  busyForms.set(form, waiting);
  const replay = snapshotOf(form, submission.submitter);
  const busy = showBusy(form);
  signal.addEventListener('abort', () => {
    busyForms.delete(form);
    busy.end();
  });

  function finish(outcome: string | Error): void {
    // If the user has moved on, a late submission must not override that.
    const isWanted = !signal.aborted && form.isConnected;
    waiting.abort();
    if (!isWanted) return;

    const answer = typeof outcome === 'string' ? outcome : undefined;
    if (!answer) reportFallback(form, outcome as Error);
    isResubmitting = true;
    replay((submitter) => submitWithAnswer({ ...submission, submitter }, answer));
    isResubmitting = false;
  }

  let isRequired = false;
  function onLink(click: MouseEvent): void {
    if (!isRequired) submitBeforeLink(click, () => finish(new Error('the user followed a link')));
  }
  addEventListener('click', onLink, { signal, capture: true });

  async function findAnswer(): Promise<string> {
    const budget = form.getAttribute('data-makwa-budget');
    const reply = await fetchChallenge(submission, signal);
    isRequired = reply.isRequired;
    return solve(reply.challenge, {
      budgetMs: budget && !isRequired ? Number(budget) : undefined,
      signal,
      onProgress: (share) => signal.aborted || busy.report(share),
    });
  }
  const outcome = await findAnswer().catch((error: Error) => error);
  // A browser ignores requestSubmit() until the task of the first submit event has ended.
  setTimeout(() => finish(outcome));
}

/** Whether the same values, sent by the same button, are being submitted already. */
function isRepeat({ form, submitter, typed }: Submission): boolean {
  const latest = latestSubmissions.get(form);
  if (latest?.typed !== typed) return false;
  // A page may replace the button after the first click.
  if (submitter !== latest.submitter && latest.submitter?.isConnected) return false;
  // A solve can end between the two clicks of a double click.
  return busyForms.has(form) || (isUserClicking && Date.now() - latest.at < DOUBLE_CLICK_MS);
}

function onSubmit(event: SubmitEvent): void {
  const { target: form, submitter } = event;
  if (isResubmitting || !(form instanceof HTMLFormElement)) return;
  withdrawAnswer(form);
  // An event that a script made up submits nothing, so it must not become a real submission.
  if (!event.isTrusted || event.defaultPrevented) return;
  if (!wantsRelief(form, submitter)) {
    busyForms.get(form)?.abort(); // Such as a dialog's cancel button.
    return;
  }
  event.preventDefault();
  event.stopImmediatePropagation();

  const submission = { form, submitter, typed: typedValues(form) };
  if (isRepeat(submission)) return;
  busyForms.get(form)?.abort(); // The last submission wins, as it does without the script.
  latestSubmissions.set(form, { ...submission, at: Date.now() });
  relieve(submission);
}

function onClick({ isTrusted }: Event): void {
  isUserClicking = isTrusted;
  setTimeout(() => {
    isUserClicking = false;
  });
}

/** Capturing on the window comes before the page's own handlers, and covers forms added later. */
export function interceptSubmissions(): void {
  addEventListener('submit', onSubmit, true);
  addEventListener('click', onClick, true);
}
