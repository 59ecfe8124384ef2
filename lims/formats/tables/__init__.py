"""Any spreadsheet, read in stages. ``table.read_tables`` runs them.

1. Cells: ``cells``, ``workbook`` and ``aligned`` give rows; ``states`` tells "not found" from
   "no data".
2. Structure: ``strips``, ``header`` and ``structure`` find the tables; ``captions`` reads the lines
   around them.
3. Roles: ``columns`` and ``headings`` read a heading, ``guessing`` a whole table; ``roles`` checks
   the outcome, and ``mapping`` asks about what is in doubt.
4. Injections: ``contexts``, ``totals``, ``facts``, ``figures`` and ``lines`` read the rows;
   ``injections`` gathers them.
5. ``joining`` makes one injection of what several tables say.
"""
