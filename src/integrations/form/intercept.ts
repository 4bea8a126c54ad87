// Holds back a form's submission until it has an answer, and then submits the form again.
import { solve } from '../../remote/solver/index.js';
import { submitWithAnswer, withdrawAnswer } from './answer-field.js';
import { fetchChallenge, type Submission, typedValues, wantsRelief } from './challenge.js';
import { snapshotOf } from './snapshot.js';
import { reportFallback, showBusy } from './status.js';

const DOUBLE_CLICK_MS = 500;
/** The first comes as soon as a link is clicked, but Safari on iOS fires only the second. */
const LEAVING_EVENTS = ['beforeunload', 'pagehide'];

/** The forms that are waiting for an answer, each with the way to cancel that. */
const busyForms = new WeakMap<HTMLFormElement, AbortController>();
const latestSubmissions = new WeakMap<HTMLFormElement, { at: number; typed: string }>();
let isResubmitting = false;
let isUserClicking = false;

async function answerFor(
  submission: Submission,
  signal: AbortSignal,
  onProgress: (share: number) => void,
): Promise<string> {
  const budget = submission.form.getAttribute('data-makwa-budget');
  const { challenge, isRequired } = await fetchChallenge(submission, signal);
  const budgetMs = budget && !isRequired ? Number(budget) : undefined;
  return solve(challenge, { budgetMs, signal, onProgress });
}

async function relieve(submission: Submission): Promise<void> {
  const { form } = submission;
  const leaving = new AbortController();
  const leave = (): void => leaving.abort();
  for (const type of LEAVING_EVENTS) addEventListener(type, leave);
  busyForms.set(form, leaving);
  const replay = snapshotOf(form, submission.submitter);
  const busy = showBusy(form);

  const outcome = await answerFor(submission, leaving.signal, busy.report).catch(
    (error: Error) => error,
  );
  // A browser ignores requestSubmit() until the task of the first submit event has ended.
  await new Promise((resolve) => setTimeout(resolve));
  for (const type of LEAVING_EVENTS) removeEventListener(type, leave);
  busyForms.delete(form);
  busy.end();
  // The user has moved on, and a late submission must not override that.
  if (leaving.signal.aborted || !form.isConnected) return;

  const answer = typeof outcome === 'string' ? outcome : undefined;
  if (!answer) reportFallback(form, outcome as Error);
  isResubmitting = true;
  replay((submitter) => submitWithAnswer({ ...submission, submitter }, answer));
  isResubmitting = false;
}

/** A solve can end between the two clicks of a double click. */
function isSecondClick({ form, typed }: Submission): boolean {
  const latest = latestSubmissions.get(form);
  return isUserClicking && latest?.typed === typed && Date.now() - latest.at < DOUBLE_CLICK_MS;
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
  if (busyForms.has(form) || isSecondClick(submission)) return;
  latestSubmissions.set(form, { at: Date.now(), typed: submission.typed });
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
