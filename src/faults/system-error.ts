/** These say something about a file, and last until someone changes it. */
const FAULTS_OF_A_FILE = ['ENOENT', 'ENOTDIR', 'EISDIR', 'EACCES', 'EPERM', 'ELOOP', 'ENAMETOOLONG'];

/** Whether a call to the operating system failed. */
export function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && typeof (error as NodeJS.ErrnoException).errno === 'number';
}

/**
 * Whether the machine is at fault rather than the file, as with EMFILE, ENOMEM, EIO or ESTALE. These are not listed,
 * because Node.js has no name for some of them.
 */
export function isTransient(error: unknown): error is NodeJS.ErrnoException {
  return isSystemError(error) && !FAULTS_OF_A_FILE.includes(error.code ?? '');
}
