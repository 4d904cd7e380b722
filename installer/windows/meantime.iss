; UNTRIED. Inno Setup 6.3 or newer makes a set-up program, for one user, of what installer\bundle built:
;   iscc /DVersion=0.1.0 installer\windows\meantime.iss
[Setup]
AppName=Meantime
AppVersion={#Version}
DefaultDirName={autopf}\Meantime
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
ChangesAssociations=yes
UninstallDisplayIcon={app}\meantime.exe
OutputDir=..\..\dist
OutputBaseFilename=meantime-{#Version}-setup

[InstallDelete]
; An earlier version's modules must not mix with these.
Type: filesandordirs; Name: "{app}\_internal"

[Files]
Source: "..\..\dist\meantime\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Meantime"; Filename: "{app}\meantime.exe"

[Registry]
Root: HKA; Subkey: "Software\Classes\.meantime"; ValueType: string; ValueData: "Meantime.Project"; Flags: uninsdeletevalue
Root: HKA; Subkey: "Software\Classes\Meantime.Project"; ValueType: string; ValueData: "Meantime project"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\Meantime.Project\DefaultIcon"; ValueType: string; ValueData: "{app}\meantime.exe,0"
Root: HKA; Subkey: "Software\Classes\Meantime.Project\shell\open\command"; ValueType: string; ValueData: """{app}\meantime.exe"" ""%1"""
