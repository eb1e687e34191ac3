// Package isolation holds the tests that Tandem is linearizable: whatever concurrent
// clients see of plain commands, transactions and scripts, some order of whole
// units explains it, also when connections drop. Porcupine searches for that order.
package isolation
