<?xml version="1.0"?>
<ruleset name="mdl">
    <description>Syntax errors, likely mistakes, and the layout of Moodle's own code.</description>
    <file>.</file>
    <file>../../moodle-plugin</file>
    <arg name="extensions" value="php"/>
    <arg value="s"/>

    <rule ref="Generic.PHP.Syntax"/>
    <rule ref="Generic.PHP.DeprecatedFunctions"/>
    <rule ref="Generic.PHP.NoSilencedErrors"/>
    <rule ref="Generic.CodeAnalysis.AssignmentInCondition"/>
    <rule ref="Generic.CodeAnalysis.EmptyStatement"/>
    <rule ref="Generic.CodeAnalysis.UnusedFunctionParameter">
        <exclude-pattern>*/moodle-plugin/lib.php</exclude-pattern>
    </rule>
    <rule ref="Squiz.PHP.NonExecutableCode"/>

    <rule ref="Generic.ControlStructures.InlineControlStructure"/>
    <rule ref="Generic.Functions.OpeningFunctionBraceKernighanRitchie"/>
    <rule ref="Generic.WhiteSpace.DisallowTabIndent"/>
    <rule ref="Generic.WhiteSpace.ScopeIndent"/>
    <rule ref="Squiz.WhiteSpace.SuperfluousWhitespace"/>
    <rule ref="Generic.Files.LineLength">
        <exclude-pattern>*/lang/*</exclude-pattern>
        <properties>
            <property name="lineLimit" value="132"/>
            <property name="absoluteLineLimit" value="132"/>
        </properties>
    </rule>
</ruleset>
