module.exports = function launch(args) {
  const { MODMAKE_HELD_CA_CERTS: heldCertificates } = process.env;
  delete process.env.MODMAKE_HELD_CA_CERTS;
  if (heldCertificates) process.env.NODE_EXTRA_CA_CERTS = heldCertificates;
  // All output is written synchronously, and an orderly shutdown would only add 10 ms.
  require('./load-bundle.js')
    .loadPiece('main.piece')
    .main(args)
    .then(() => process.exit());
};
