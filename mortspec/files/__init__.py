"""The one way in for files: text, workbooks and XTbML, whether experience, table or expectation."""
