import { readFileSync } from 'node:fs';
import type { SecureContext } from 'node:tls';
import { ignoreSystemErrors, ModmakeError } from '../../../support/errors.ts';
import type { Environment } from '../../../support/process.ts';

function certificatesIn(path: string): string | undefined {
  const text = ignoreSystemErrors(() => readFileSync(path, 'utf8'));
  return text?.includes('CERTIFICATE-----') ? text : undefined;
}

/**
 * The certificate authorities to trust. SSL_CERT_FILE replaces Node's built-in list, as it does in OpenSSL.
 * NODE_EXTRA_CA_CERTS adds to the list, and must be read here because bin/modmake hides it while Node starts.
 */
export function trustedAuthorities({ SSL_CERT_FILE: only, NODE_EXTRA_CA_CERTS: more }: Environment): SecureContext {
  const tls = process.getBuiltinModule('node:tls');
  const chosen = only ? certificatesIn(only) : undefined;
  if (only && chosen === undefined) {
    throw new ModmakeError('bad-certificates', `SSL_CERT_FILE is set to ${only}, which is not a readable PEM file`, {
      hint: 'set it to a file of PEM certificates, or unset it',
    });
  }
  // Node also ignores a NODE_EXTRA_CA_CERTS file that it cannot read.
  const extra = more ? certificatesIn(more) : undefined;
  if (chosen === undefined && extra === undefined) return tls.createSecureContext();
  return tls.createSecureContext({ ca: [...(chosen ? [chosen] : tls.rootCertificates), ...(extra ? [extra] : [])] });
}
